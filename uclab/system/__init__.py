"""The data of a power system, and a checker of schedules that shares no code with the model."""
