package io.github.treewy.lab.internal.cuda;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/** Counts the instructions that a PTX file lists, by kind. */
final class InstructionMix {
    private static final Pattern OPCODE = Pattern.compile("(?m)^\\s+(?:@!?%\\w+\\s+)?([a-z][\\w.]*)(?:\\s[^;]*)?;");

    /** An opcode is of the first kind that matches it. A load or store that names no space is generic. */
    private static final List<Map.Entry<String, String>> KINDS = List.of(
            Map.entry("move", "(mov|cvta|ld\\.param|st\\.param)\\b.*"),
            Map.entry("shared", "(ld|st)(\\.volatile)?\\.shared.*"),
            Map.entry("local", "(ld|st)\\.local.*"),
            Map.entry("global_vector", "(ld|st)\\.global.*\\.v[24]\\..*"),
            Map.entry("global", "(ld|st)(\\.volatile)?\\.global.*"),
            Map.entry("generic", "(ld|st)\\..*"),
            Map.entry("shuffle", "(shfl|redux|vote)\\..*"),
            Map.entry("barrier", "bar.*"),
            Map.entry("branch", "(bra|brx|call|ret|exit)\\b.*"),
            Map.entry("float", ".*\\.f(16|32|64)\\b.*"),
            Map.entry("integer", ".*"));

    private InstructionMix() {}

    /** Every kind, also where it has no instruction, in a fixed order. */
    static Map<String, Integer> of(String ptx) {
        Map<String, Integer> counts = new LinkedHashMap<>();
        KINDS.forEach(kind -> counts.put(kind.getKey(), 0));
        Map<String, String> kinds = new HashMap<>();
        OPCODE.matcher(ptx)
                .results()
                .map(match -> kinds.computeIfAbsent(match.group(1), InstructionMix::kind))
                .forEach(kind -> counts.merge(kind, 1, Integer::sum));
        return counts;
    }

    private static String kind(String opcode) {
        return KINDS.stream()
                .filter(kind -> opcode.matches(kind.getValue()))
                .findFirst()
                .orElseThrow()
                .getKey();
    }
}
