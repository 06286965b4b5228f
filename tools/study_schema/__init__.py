"""Makes retrofit/study.schema.json: its shape from the pydantic tables, its words from the manual.

Run `python -m tools.study_schema` after changing either.
"""
