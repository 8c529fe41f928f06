"""The side panel, and the controls that edit a study."""
