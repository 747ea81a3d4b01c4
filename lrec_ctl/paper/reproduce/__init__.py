"""The paper's evaluation: its runs, table and figures."""
