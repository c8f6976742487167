"""What the service keeps in its folder: pictures, jobs, their results and the editor's work."""
