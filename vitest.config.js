import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/engines.ts'],
    // Upper bounds for a slow machine. Tests wait on conditions and normally take a small part of this.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 45_000, interval: 25 } },
    // Much of the time is spent waiting on real servers and timers, so three files overlap even on two cores.
    maxWorkers: 3,
    maxConcurrency: 8,
  },
});
