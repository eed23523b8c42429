"""Pictures and analyses of scenarios on a segment or a grid."""
