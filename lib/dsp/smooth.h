#pragma once

#include <vector>

namespace gr::leolink::dsp {

/// Replaces each value by a two-sided exponential average, with this forgetting factor.
template <class T>
void smooth(std::vector<T>& values, float forgetting)
{
    if (values.empty())
        return;
    std::vector<T> ahead(values.size());
    std::vector<float> weights(values.size());
    const T zero = values[0] * 0.0F;
    T sum = zero;
    float weight = 0;
    for (std::size_t k = values.size(); k-- > 0;) {
        ahead[k] = sum;
        weights[k] = weight;
        sum = (sum + values[k]) * forgetting;
        weight = (weight + 1) * forgetting;
    }
    sum = zero;
    weight = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
        sum = sum * forgetting + values[k];
        weight = weight * forgetting + 1;
        values[k] = (sum + ahead[k]) * (1 / (weight + weights[k]));
    }
}

} // namespace gr::leolink::dsp
