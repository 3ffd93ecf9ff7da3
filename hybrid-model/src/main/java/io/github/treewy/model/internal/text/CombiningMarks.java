package io.github.treewy.model.internal.text;

import java.text.Normalizer;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;

/**
 * Normalisation in linear time. {@link Normalizer} orders the marks after a letter by insertion, which is quadratic in
 * a long run, so such runs are decomposed and put in canonical order before it sees them.
 */
final class CombiningMarks {
    /** All that decompose to marks alone: the category, and two half-width sound marks. */
    private static final Pattern LONG_RUN = Pattern.compile("[\\p{M}\\uFF9E\\uFF9F]{32,}");

    // The marks of the lowest and the highest combining class.
    private static final int OVERLAY = 0x334;
    private static final int IOTA_SUBSCRIPT = 0x345;

    private CombiningMarks() {}

    static String normalise(String text, Normalizer.Form form) {
        boolean canonical = form == Normalizer.Form.NFC || form == Normalizer.Form.NFD;
        Normalizer.Form decomposed = canonical ? Normalizer.Form.NFD : Normalizer.Form.NFKD;
        return Normalizer.normalize(LONG_RUN.matcher(text).replaceAll(run -> ordered(run.group(), decomposed)), form);
    }

    private static String ordered(String run, Normalizer.Form decomposed) {
        int[] marks = run.codePoints()
                .flatMap(mark -> Normalizer.normalize(Character.toString(mark), decomposed)
                        .codePoints())
                .toArray();
        StringBuilder out = new StringBuilder();
        Map<Integer, StringBuilder> byClass = new TreeMap<>(CombiningMarks::compareClasses);
        for (int mark : marks) {
            if (swaps(IOTA_SUBSCRIPT, mark) || swaps(mark, OVERLAY)) {
                byClass.computeIfAbsent(mark, _ -> new StringBuilder()).appendCodePoint(mark);
            } else {
                // Nothing moves past a mark of class 0.
                byClass.values().forEach(out::append);
                byClass.clear();
                out.appendCodePoint(mark);
            }
        }
        byClass.values().forEach(out::append);
        return out.toString();
    }

    /** The JDK does not tell a mark's class, but it shows which of two comes first. */
    private static int compareClasses(int a, int b) {
        return a == b ? 0 : swaps(a, b) ? 1 : swaps(b, a) ? -1 : 0;
    }

    private static boolean swaps(int first, int second) {
        return !Normalizer.isNormalized(new String(new int[] {first, second}, 0, 2), Normalizer.Form.NFD);
    }
}
