import { vi } from 'vitest';

/**
 * Waits until `probe` gives something truthy, and returns that. It works in concurrent tests, where the imported
 * `expect.poll` throws once any other test has ended; there, `expect` must come from the test's context.
 */
export function until(probe, timeout = 45_000) {
  return vi.waitFor(
    async () => {
      const value = await probe();
      if (!value) throw new Error(`never true: ${probe}`);
      return value;
    },
    { timeout, interval: 20 },
  );
}
