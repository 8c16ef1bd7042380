import { defineConfig } from 'vitest/config';

const common = { setupFiles: ['test/support/network-guard.js'], testTimeout: 60_000, hookTimeout: 60_000 };

export default defineConfig({
  test: {
    projects: [
      { test: { ...common, name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/interop/**'] } },
      { test: { ...common, name: 'interop', include: ['test/interop/**/*.test.ts'] } },
    ],
  },
});
