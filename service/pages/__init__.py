"""The pages: a job's report, the start page, and the API's reference."""
