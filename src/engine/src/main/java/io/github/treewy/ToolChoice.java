package io.github.treewy;

import java.util.Set;

/**
 * Which of a chat's tools the model may call.
 *
 * @param names those that it may call; empty for all
 * @param parallel whether one answer may hold several calls
 */
public record ToolChoice(Mode mode, Set<String> names, boolean parallel) {
    public static final ToolChoice AUTO = new ToolChoice(Mode.AUTO, Set.of(), true);

    /** Whether the answer is a call. */
    public enum Mode {
        /** The tools are shown, and the answer is read as text. */
        NONE,
        /** The model decides. Only a tool that is {@code strict} has its schema enforced. */
        AUTO,
        /** It is, and the arguments are valid under the tool's schema. */
        REQUIRED
    }

    public ToolChoice {
        names = Set.copyOf(names);
    }
}
