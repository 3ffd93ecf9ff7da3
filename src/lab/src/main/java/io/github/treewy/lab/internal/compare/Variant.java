package io.github.treewy.lab.internal.compare;

import io.github.treewy.app.internal.cli.UserText;
import io.github.treewy.core.BadInputException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A user's kernel for one stage, as {@code --variant} names it.
 *
 * @param stage a label of {@code io.github.treewy.tornado.Stage}
 * @param source a {@code .cu} file, or {@code Class::method}
 * @param threads in a block
 * @param columns of a state that a block covers
 */
public record Variant(String name, String stage, String source, int threads, int columns) {
    public static final String FORM = "NAME=STAGE:SOURCE[,THREADS[,COLUMNS]]";

    private static final int DEFAULT_THREADS = 128;
    private static final int MOST_THREADS = 1024;
    private static final Pattern SYNTAX =
            Pattern.compile("(\\w{1,40})=([a-z-]+):(.+\\.cu|[\\w.$]+::\\w+)(?:,(\\d{1,9})(?:,(\\d{1,9}))?)?");

    public static Variant parse(String text) {
        Matcher parts = SYNTAX.matcher(text);
        if (!parts.matches()) {
            throw new BadInputException("--variant takes " + FORM
                    + ", where the name is letters, digits and _, and the source is a .cu file or Class::method; not '"
                    + UserText.quote(text) + "'");
        }
        int threads = parts.group(4) == null ? DEFAULT_THREADS : Integer.parseInt(parts.group(4));
        int columns = parts.group(5) == null ? threads : Integer.parseInt(parts.group(5));
        if (threads < 1 || threads > MOST_THREADS || columns < 1) {
            throw new BadInputException("the variant " + parts.group(1) + " needs 1 to " + MOST_THREADS
                    + " threads a block, and 1 or more columns");
        }
        return new Variant(parts.group(1), parts.group(2), parts.group(3), threads, columns);
    }

    public boolean isCuda() {
        return source.endsWith(".cu");
    }

    /** Its name in reports, which none of our own kernels has. */
    public String label() {
        return "variant " + name;
    }

    /** The error that ends a run in which this kernel was wrong. */
    public BadInputException rejected(String why, @Nullable Throwable cause) {
        return new BadInputException(
                BadInputException.Kind.INVALID, "the variant " + name + " (" + source + ") " + why, cause);
    }
}
