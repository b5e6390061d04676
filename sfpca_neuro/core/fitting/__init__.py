"""From a start to a component, and from one component to several."""
