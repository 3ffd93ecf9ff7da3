package io.github.treewy;

import io.github.treewy.core.BadInputException;
import java.util.Map;
import java.util.OptionalLong;

/**
 * How logits become a token: penalties, then temperature, top-k, top-p and min-p. Speculation leaves the resulting
 * distribution unchanged. Immutable.
 */
public final class Sampling {
    private final double temperature;
    private final int topK;
    private final double topP;
    private final double minP;
    private final double presencePenalty;
    private final double frequencyPenalty;
    private final double repetitionPenalty;
    private final Map<Integer, Double> logitBias;
    private final OptionalLong seed;

    private Sampling(Builder builder) {
        temperature = within("temperature", builder.temperature, 0, 100);
        topK = (int) within("top-k", builder.topK, 0, Integer.MAX_VALUE);
        topP = within("top-p", builder.topP, 0, 1);
        minP = within("min-p", builder.minP, 0, 1);
        presencePenalty = within("the presence penalty", builder.presencePenalty, -100, 100);
        frequencyPenalty = within("the frequency penalty", builder.frequencyPenalty, -100, 100);
        repetitionPenalty = within("the repetition penalty", builder.repetitionPenalty, 0.01, 100);
        logitBias = builder.logitBias;
        logitBias.values().forEach(bias -> within("a logit bias", bias, -100, 100));
        seed = builder.seed;
    }

    private static double within(String name, double value, Number low, Number high) {
        if (!(value >= low.doubleValue() && value <= high.doubleValue())) {
            throw new BadInputException(name + " must be from " + low + " to " + high + ", not " + value);
        }
        return value;
    }

    /** Always the likeliest token. */
    public static Sampling greedy() {
        return builder().build();
    }

    /** Starts from {@link #greedy()}. */
    public static Builder builder() {
        return new Builder();
    }

    public double temperature() {
        return temperature;
    }

    public int topK() {
        return topK;
    }

    public double topP() {
        return topP;
    }

    public double minP() {
        return minP;
    }

    public double presencePenalty() {
        return presencePenalty;
    }

    public double frequencyPenalty() {
        return frequencyPenalty;
    }

    public double repetitionPenalty() {
        return repetitionPenalty;
    }

    public Map<Integer, Double> logitBias() {
        return logitBias;
    }

    public OptionalLong seed() {
        return seed;
    }

    /** Collects the settings; {@link #build} checks them. */
    public static final class Builder {
        private double temperature;
        private int topK;
        private double topP = 1;
        private double minP;
        private double presencePenalty;
        private double frequencyPenalty;
        private double repetitionPenalty = 1;
        private Map<Integer, Double> logitBias = Map.of();
        private OptionalLong seed = OptionalLong.empty();

        private Builder() {}

        /** 0, the default, is greedy. */
        public Builder temperature(double temperature) {
            this.temperature = temperature;
            return this;
        }

        /** Keeps the k likeliest tokens; 0, the default, keeps all. */
        public Builder topK(int topK) {
            this.topK = topK;
            return this;
        }

        /** Keeps the fewest likeliest tokens whose probabilities reach this sum. */
        public Builder topP(double topP) {
            this.topP = topP;
            return this;
        }

        /** Drops tokens less likely than this share of the likeliest. */
        public Builder minP(double minP) {
            this.minP = minP;
            return this;
        }

        /** Subtracted from the logit of every token generated so far. */
        public Builder presencePenalty(double presencePenalty) {
            this.presencePenalty = presencePenalty;
            return this;
        }

        /** Subtracted from a token's logit once for each time that it was generated. */
        public Builder frequencyPenalty(double frequencyPenalty) {
            this.frequencyPenalty = frequencyPenalty;
            return this;
        }

        /** Divides the positive logits, and multiplies the negative ones, of tokens in the prompt or the output. */
        public Builder repetitionPenalty(double repetitionPenalty) {
            this.repetitionPenalty = repetitionPenalty;
            return this;
        }

        /** Added to the logits of these token ids, before the penalties. */
        public Builder logitBias(Map<Integer, Double> logitBias) {
            this.logitBias = Map.copyOf(logitBias);
            return this;
        }

        /** Makes a run repeatable. Without one, each generation draws its own. */
        public Builder seed(long seed) {
            this.seed = OptionalLong.of(seed);
            return this;
        }

        public Sampling build() {
            return new Sampling(this);
        }
    }
}
