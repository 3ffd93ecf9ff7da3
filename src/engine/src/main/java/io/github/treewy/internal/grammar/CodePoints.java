package io.github.treewy.internal.grammar;

import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** Sets of characters as rules over UTF-8. */
final class CodePoints {
    /** The characters from {@code first} to {@code last}. */
    record Range(int first, int last) {}

    static final List<Range> ALL = List.of(new Range(0, Character.MAX_CODE_POINT));

    private static final String ESCAPED = "\"\\\b\f\n\r\t";

    private CodePoints() {}

    static List<Range> complement(List<Range> set) {
        List<Range> gaps = new ArrayList<>();
        int next = 0;
        for (Range range :
                set.stream().sorted(Comparator.comparingInt(Range::first)).toList()) {
            if (range.first > next) {
                gaps.add(new Range(next, range.first - 1));
            }
            next = Math.max(next, range.last + 1);
        }
        if (next <= Character.MAX_CODE_POINT) {
            gaps.add(new Range(next, Character.MAX_CODE_POINT));
        }
        return gaps;
    }

    /** One of the characters, as it stands inside a JSON string. */
    static Rule inJson(List<Range> set) {
        List<Rule> forms = new ArrayList<>();
        forms.add(except(set, new Range(0, ' ' - 1), new Range('"', '"'), new Range('\\', '\\')));
        for (int i = 0; i < ESCAPED.length(); i++) {
            char c = ESCAPED.charAt(i);
            if (set.stream().anyMatch(range -> range.first <= c && c <= range.last)) {
                forms.add(Rule.literal("\\" + "\"\\bfnrt".charAt(i)));
            }
        }
        return Rule.choice(forms);
    }

    /** One of the characters, as itself, but never one of the excluded. */
    static Rule except(List<Range> set, Range... excluded) {
        List<Range> outside = complement(set);
        outside.addAll(List.of(excluded));
        outside.add(new Range(Character.MIN_SURROGATE, Character.MAX_SURROGATE));
        List<Rule> forms = new ArrayList<>();
        complement(outside).forEach(range -> addUtf8(range.first, range.last, forms));
        return Rule.choice(forms);
    }

    /** Splits a range until each of its bytes varies apart from the others. */
    private static void addUtf8(int first, int last, List<Rule> forms) {
        int cut = cut(first, last);
        if (cut < 0) {
            forms.add(Rule.bytes(utf8(first), utf8(last)));
        } else {
            addUtf8(first, cut, forms);
            addUtf8(cut + 1, last, forms);
        }
    }

    /** The last character of the range's first part, or -1 if it needs no split. */
    private static int cut(int first, int last) {
        for (int longest : new int[] {0x7F, 0x7FF, 0xFFFF}) {
            if (first <= longest && longest < last) {
                return longest;
            }
        }
        for (int trailing = 1; trailing < utf8(first).length; trailing++) {
            int low = (1 << (6 * trailing)) - 1;
            if ((first | low) != (last | low)) {
                if ((first & low) != 0) {
                    return first | low;
                }
                if ((last & low) != low) {
                    return (last & ~low) - 1;
                }
            }
        }
        return -1;
    }

    private static byte[] utf8(int c) {
        return Character.toString(c).getBytes(StandardCharsets.UTF_8);
    }
}
