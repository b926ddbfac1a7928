"""The operations model: schedules in hours, for a roster with shifts and skills, driving on open roads."""
