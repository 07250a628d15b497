"""What the course's notebooks import: the checks of their exercises, and ways to show things.

The check of exercise 4.2 is the function `exercise_2` in `lesson4.py`; see `checking.py`.
"""

from uclab.course.checking import Verdict, check_answer
from uclab.course.showing import show_source, show_table

__all__ = ["Verdict", "check_answer", "show_source", "show_table"]
