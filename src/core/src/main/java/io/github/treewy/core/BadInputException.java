package io.github.treewy.core;

import org.jspecify.annotations.Nullable;

/** An argument, file or setting that cannot be used. The message is one line that names the cause. */
public final class BadInputException extends IllegalArgumentException {
    private static final long serialVersionUID = 1L;

    /** What went wrong, for a program to act on. Later releases may add kinds. */
    public enum Kind {
        /** A prompt leaves no room in the context. */
        CONTEXT_LENGTH,
        /** The host, the device or the memory budget is too small for what was asked. */
        OUT_OF_MEMORY,
        /** The back end or device is not there, or cannot start. */
        BACKEND_UNAVAILABLE,
        /** Any other argument, file or setting. */
        INVALID
    }

    private final Kind kind;

    public BadInputException(String message) {
        super(message);
        kind = Kind.INVALID;
    }

    public BadInputException(String message, Throwable cause) {
        this(Kind.INVALID, message, cause);
    }

    public BadInputException(Kind kind, String message) {
        super(message);
        this.kind = kind;
    }

    public BadInputException(Kind kind, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.kind = kind;
    }

    /** Act on this, and show the message: its wording may change. */
    public Kind kind() {
        return kind;
    }
}
