"""What the crashing notebooks keep out of sight."""
