package io.github.treewy;

/**
 * A model's call of a tool.
 *
 * @param arguments a JSON object; it is incomplete if the token limit cut the call short
 */
public record ToolCall(String id, String name, String arguments) {}
