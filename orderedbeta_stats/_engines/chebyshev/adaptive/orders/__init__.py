"""The adaptive route for any order. Functions are held as logs, each on a mesh of its own."""
