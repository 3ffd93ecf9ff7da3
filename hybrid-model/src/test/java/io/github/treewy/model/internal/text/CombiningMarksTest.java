package io.github.treewy.model.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import java.text.Normalizer;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class CombiningMarksTest {
    private static final int[] MARKS = IntStream.concat(
                    IntStream.rangeClosed(0, Character.MAX_CODE_POINT).filter(CombiningMarksTest::isMark),
                    IntStream.of(0xFF9E, 0xFF9F))
            .toArray();

    private static boolean isMark(int c) {
        return Character.getType(c) == Character.NON_SPACING_MARK
                || Character.getType(c) == Character.COMBINING_SPACING_MARK;
    }

    @ParameterizedTest
    @EnumSource
    void longRunsNormaliseAsTheJdkDoes(Normalizer.Form form) {
        Random random = new Random(1);
        for (int trial = 0; trial < 200; trial++) {
            StringBuilder text = new StringBuilder();
            for (String base : List.of("", "e", "\u1EAD", "\u304B")) {
                text.append(base);
                random.ints(random.nextInt(90), 0, trial % 2 == 0 ? 112 : MARKS.length)
                        .forEach(index -> text.appendCodePoint(MARKS[index]));
            }
            assertThat(CombiningMarks.normalise(text.toString(), form)).isEqualTo(Normalizer.normalize(text, form));
        }
    }

    /** Ordering these by insertion would take minutes. */
    @Test
    @Timeout(60)
    void aMillionMarksAreOrdered() {
        int pairs = 500_000;
        String normal = CombiningMarks.normalise("x" + "\u0301\u0316".repeat(pairs), Normalizer.Form.NFC);
        assertThat(normal.equals("x" + "\u0316".repeat(pairs) + "\u0301".repeat(pairs)))
                .isTrue();
    }
}
