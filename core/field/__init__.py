"""What happens once crews are out: replanning and edited schedules."""
