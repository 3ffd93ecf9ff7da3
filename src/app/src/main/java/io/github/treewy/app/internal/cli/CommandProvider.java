package io.github.treewy.app.internal.cli;

import java.util.Map;
import java.util.function.Supplier;

/** Commands from a module that builds on this one, found with {@link java.util.ServiceLoader}. */
public interface CommandProvider {
    /** A maker of each picocli command, by its name. */
    Map<String, Supplier<Object>> commands();
}
