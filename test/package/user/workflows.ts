import { attach, type RuleWorkflowInput } from 'trunkline/workflow';

export async function greet(input: RuleWorkflowInput): Promise<void> {
  await attach(input);
  // @ts-expect-error It would pass if the types were missing.
  void input.nothing;
}
