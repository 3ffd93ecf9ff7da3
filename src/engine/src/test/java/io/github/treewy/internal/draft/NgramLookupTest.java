package io.github.treewy.internal.draft;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class NgramLookupTest {
    @Test
    void theIndexFindsWhatAScanOfTheWholeTextFinds() {
        Random random = new Random(1);
        int[] text = new int[3000];
        NgramIndex index = new NgramIndex();
        for (int end = 1; end <= text.length; end++) {
            text[end - 1] = end > 700 && end % 50 < 20 ? text[end - 613] : random.nextInt(300);
            int longest = 0;
            int favourite = -1;
            for (int next = end - 1; next > 0; next--) {
                int length = 0;
                while (length < Math.min(12, next) && text[next - 1 - length] == text[end - 1 - length]) {
                    length++;
                }
                favourite = length > longest ? text[next] : favourite;
                longest = Math.max(longest, length);
            }
            NgramLookup found = NgramLookup.in(index, text, end);
            assertThat(List.of(found.longest(), found.favourite()))
                    .as("at %d", end)
                    .containsExactly(longest, favourite);
        }
    }

    @Test
    void aLongRunOfOneTokenIsNotWalked() {
        assertThat(new NgramIndex().candidates(new int[100_000], 100_000)).hasSizeBetween(1, 200);
    }
}
