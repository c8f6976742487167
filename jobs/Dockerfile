# From the top of a clone: docker build --file jobs/Dockerfile --tag scenefill .
FROM python:3.12-slim
COPY pyproject.toml README.md LICENSE /src/
COPY scenefill /src/scenefill
RUN pip install --no-cache-dir /src && useradd --uid 1000 --create-home scenefill
USER 1000
