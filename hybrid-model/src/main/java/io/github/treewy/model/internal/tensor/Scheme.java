package io.github.treewy.model.internal.tensor;

/**
 * A way to store quantised matrices. Configs name the layers that are left out, or that have other bits and groups, by
 * patterns of every kind, so a scheme asks each layer's tensors instead: given the matrix's size, their shapes tell.
 */
@FunctionalInterface
public interface Scheme {

    Scheme NONE = Linear::plain;
    Scheme GGUF = Scheme::ggml;

    StoredMatrix read(Linear layer);

    private static StoredMatrix ggml(Linear layer) {
        StoredTensor tensor = layer.take(Linear.WEIGHT).requireShape(layer.rows(), layer.columns());
        if (tensor.type().equals("NVFP4")) {
            return new GgmlFp4Matrix(
                    tensor,
                    layer.columns(),
                    layer.has("scale") ? layer.take("scale").scalar() : 1);
        }
        for (CodebookMatrix.Kind kind : CodebookMatrix.Kind.values()) {
            if (kind.name().equals(tensor.type())) {
                return new CodebookMatrix(kind, tensor, layer.columns());
            }
        }
        return layer.plain();
    }
}
