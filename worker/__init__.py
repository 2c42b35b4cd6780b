"""What a job is, where it is kept, and the Celery workers that run it."""
