import { vi } from 'vitest';

/** Waits until `probe` gives something truthy, and returns that. */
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
