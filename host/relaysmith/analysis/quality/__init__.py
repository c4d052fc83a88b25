"""The quality of a system's frequency: IEC 61000-4-30, the ONS indicators and PRODIST."""
