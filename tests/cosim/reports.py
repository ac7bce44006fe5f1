def keys_of(value, path=""):
    """Every path to a leaf of a JSON report."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if not isinstance(value, dict):
        return {path}
    return {key for name in value for key in keys_of(value[name], f"{path}/{name}")}
