package io.github.treewy.internal.grammar;

import java.util.Set;

/** The tags with which Qwen's models set thoughts and calls apart from the answer. */
public final class Marks {
    public static final String THINK = "<think>";
    public static final String THINK_END = "</think>";
    public static final String CALL = "<tool_call>";
    public static final String CALL_END = "</tool_call>";
    public static final String PARAMETER_END = "</parameter>";
    public static final Set<String> ALL = Set.of(THINK, THINK_END, CALL, CALL_END);

    private Marks() {}

    /** Where the end of a text starts that is white space, and then perhaps the start of a mark. */
    public static int unsettled(CharSequence text, String mark) {
        int at = Math.max(0, text.length() - mark.length());
        while (!mark.startsWith(text.subSequence(at, text.length()).toString())) {
            at++;
        }
        return text.subSequence(0, at).toString().stripTrailing().length();
    }
}
