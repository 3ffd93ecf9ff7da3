package io.github.treewy.model.internal.checkpoint;

/** What a config says of the weights beyond {@link ModelConfig}. A width is 0 where there is no such layer. */
public record MlpSizes(
        int denseLayers, int width, int sparseLayers, int experts, int expertWidth, int sharedWidth, boolean tied) {
    static MlpSizes of(Architecture model) {
        Architecture.Experts experts = model.experts();
        int layers = model.layers().size();
        if (experts == null) {
            return new MlpSizes(layers, model.feedForward(), 0, 0, 0, 0, model.tied());
        }
        int sparse =
                (int) model.layers().stream().filter(Architecture.Layer::sparse).count();
        return new MlpSizes(
                layers - sparse,
                sparse == layers ? 0 : model.feedForward(),
                sparse,
                experts.count(),
                experts.width(),
                experts.sharedWidth(),
                model.tied());
    }
}
