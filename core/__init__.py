"""What every layer needs: errors, argument checks, arrays, events, time, rates and kernels."""
