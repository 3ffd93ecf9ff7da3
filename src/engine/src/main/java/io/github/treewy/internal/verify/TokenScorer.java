package io.github.treewy.internal.verify;

import io.github.treewy.TokenLogprob;
import io.github.treewy.core.internal.spi.Backend.Device;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.Arrays;
import java.util.List;

/** Reads log-probabilities from the target's rows. */
public final class TokenScorer {
    private static final byte[] NO_BYTES = {};

    private final Checkpoint checkpoint;
    private final Device device;
    private final float[] logits;

    public TokenScorer(Checkpoint checkpoint, Device device) {
        this.checkpoint = checkpoint;
        this.device = device;
        logits = new float[checkpoint.config().vocabulary()];
    }

    /** A prompt's first token, which follows nothing. */
    public TokenLogprob first(int token) {
        return entry(token, Double.NaN, List.of());
    }

    public TokenLogprob score(Outputs outputs, int output, int token, int top) {
        int best = TreeAcceptor.best(outputs, output, device);
        outputs.logits(output, logits);
        // The device has summed the row already, for its likeliest token.
        double logSum = (double) logits[best] - outputs.candidates(output).logProbabilities()[0];
        List<TokenLogprob> likeliest = Arrays.stream(likeliest(Math.min(top, logits.length)))
                .mapToObj(id -> entry(id, logits[id] - logSum, List.of()))
                .toList();
        return entry(token, logits[token] - logSum, likeliest);
    }

    /** Best first, and the lowest id among equals. */
    private int[] likeliest(int count) {
        int[] ids = new int[count];
        for (int id = 0; id < logits.length && count > 0; id++) {
            if (id < count || logits[id] > logits[ids[count - 1]]) {
                int at = Math.min(id, count - 1);
                for (; at > 0 && logits[id] > logits[ids[at - 1]]; at--) {
                    ids[at] = ids[at - 1];
                }
                ids[at] = id;
            }
        }
        return ids;
    }

    private TokenLogprob entry(int token, double logprob, List<TokenLogprob> top) {
        return new TokenLogprob(
                token, checkpoint.tokenizer().map(text -> text.bytes(token)).orElse(NO_BYTES), logprob, top);
    }
}
