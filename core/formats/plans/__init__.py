"""A saved plan: its workbook, and what it carries for the next replan."""
