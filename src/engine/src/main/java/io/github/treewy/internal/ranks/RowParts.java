package io.github.treewy.internal.ranks;

import io.github.treewy.Sampling;
import io.github.treewy.core.internal.spi.Draw;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.internal.sample.Distribution;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.sample.Shortlist;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntToDoubleFunction;

/** What each rank tells of its part of a row of logits, and how rank 0 joins that. */
final class RowParts {
    private RowParts() {}

    static ByteBuffer all(float[] logits) {
        ByteBuffer reply = Command.bytes(logits.length * Float.BYTES);
        reply.asFloatBuffer().put(logits);
        return reply.position(reply.capacity());
    }

    static void joinAll(List<ByteBuffer> replies, float[] row) {
        FloatBuffer into = FloatBuffer.wrap(row);
        replies.forEach(reply -> into.put(reply.asFloatBuffer()));
    }

    /** The k largest logits with their tokens, and all that tie with the last. */
    static ByteBuffer largest(float[] logits, int firstToken, ByteBuffer arguments) {
        Sampling topK =
                Sampling.builder().temperature(1).topK(arguments.getInt()).build();
        int[] tokens = Distribution.of(logits, topK).tokens();
        ByteBuffer reply = Command.bytes(tokens.length * (Integer.BYTES + Float.BYTES));
        for (int token : tokens) {
            reply.putInt(firstToken + token).putFloat(logits[token]);
        }
        return reply;
    }

    static void joinLargest(List<ByteBuffer> replies, float[] row) {
        Arrays.fill(row, Float.NEGATIVE_INFINITY);
        for (ByteBuffer reply : replies) {
            while (reply.hasRemaining()) {
                row[reply.getInt()] = reply.getFloat();
            }
        }
    }

    static ByteBuffer raceArguments(Draw draw, float largest) {
        ByteBuffer arguments = Command.bytes(3 * Long.BYTES + (1 + draw.proposal().length) * Integer.BYTES);
        arguments
                .putDouble(draw.temperature())
                .putDouble(draw.minP())
                .putLong(draw.stream())
                .putFloat(largest);
        Arrays.stream(draw.proposal()).forEach(arguments::putInt);
        return arguments;
    }

    /** {@link Op.Sample} on one part: the proposal's weights, and then the winner, its weight and the outside weight. */
    static ByteBuffer race(float[] logits, int firstToken, ByteBuffer arguments) {
        double inverse = 1 / arguments.getDouble();
        double floor = Math.max(-Op.Sample.REACH, Math.log(arguments.getDouble()));
        long stream = arguments.getLong();
        double largest = arguments.getFloat();
        IntToDoubleFunction weigh = at -> {
            double exponent = (logits[at] - largest) * inverse;
            return exponent >= floor ? Math.exp(exponent) : 0;
        };
        ByteBuffer reply = Command.bytes(arguments.remaining() + Integer.BYTES + 2 * Double.BYTES);
        while (arguments.hasRemaining()) {
            int at = arguments.getInt() - firstToken;
            boolean own = at >= 0 && at < logits.length;
            reply.putFloat(own ? (float) weigh.applyAsDouble(at) : 0);
            if (own) {
                logits[at] = Float.NEGATIVE_INFINITY;
            }
        }
        int winner = -1;
        double bestScore = 0;
        double outside = 0;
        for (int at = 0; at < logits.length; at++) {
            double weight = weigh.applyAsDouble(at);
            outside += weight;
            // -log(u) >= 1 - u, which rules out nearly every token without a logarithm.
            if (weight > 0 && weight > bestScore * (1 - Noise.uniform(stream, firstToken + at))) {
                double score = Noise.raceScore(weight, stream, firstToken + at);
                winner = score > bestScore ? at : winner;
                bestScore = Math.max(score, bestScore);
            }
        }
        return reply.putInt(firstToken + winner)
                .putDouble(winner < 0 ? 0 : weigh.applyAsDouble(winner))
                .putDouble(outside);
    }

    static Shortlist joinRace(List<ByteBuffer> replies, Draw draw) {
        float[] proposalWeights = new float[draw.proposal().length];
        int winner = -1;
        double winnerWeight = 0;
        double bestScore = 0;
        double outside = 0;
        for (ByteBuffer reply : replies) {
            for (int i = 0; i < proposalWeights.length; i++) {
                proposalWeights[i] += reply.getFloat();
            }
            int token = reply.getInt();
            double weight = reply.getDouble();
            outside += reply.getDouble();
            double score = Noise.raceScore(weight, draw.stream(), token);
            if (score > bestScore) {
                winner = token;
                winnerWeight = weight;
                bestScore = score;
            }
        }
        return new Shortlist(winner, (float) winnerWeight, (float) outside, proposalWeights);
    }
}
