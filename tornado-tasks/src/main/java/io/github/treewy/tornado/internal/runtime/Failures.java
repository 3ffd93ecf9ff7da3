package io.github.treewy.tornado.internal.runtime;

import java.util.Objects;

/** Makes TornadoVM's exceptions fit one line. */
final class Failures {
    private Failures() {}

    /** The first line of the innermost message, without terminal colours or the preamble of a bail-out. */
    static String reason(Throwable failure) {
        Throwable root = failure;
        while (root.getCause() != null) {
            root = root.getCause();
        }
        String message = Objects.toString(root.getMessage(), root.getClass().getSimpleName());
        return message.replaceAll("\u001B\\[\\d+m", "")
                .replaceFirst("Bailout is disabled.\\s*Reason:", "")
                .strip()
                .lines()
                .findFirst()
                .orElse("");
    }
}
