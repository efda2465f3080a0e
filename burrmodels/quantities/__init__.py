"""What users ask about: functions of the parameters, with their derivatives."""
