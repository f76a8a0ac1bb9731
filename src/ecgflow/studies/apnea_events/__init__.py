"""Jalali Chaychi (2014): time-delay networks on airflow, SpO2 and heart rate."""
