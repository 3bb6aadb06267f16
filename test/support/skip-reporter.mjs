/** Ends a run of vitest with the tests that were skipped for a reason, which its own summary only counts. */
export default class SkipReporter {
  onTestRunEnd(modules) {
    const byReason = new Map();
    for (const test of modules.flatMap((module) => [...module.children.allTests("skipped")])) {
      const { note } = test.result();
      if (note) byReason.set(note, [...(byReason.get(note) ?? []), test]);
    }
    for (const [reason, tests] of byReason) {
      console.log(`${reason}. Skipped:`);
      for (const test of tests) console.log(`  ${test.module.relativeModuleId} > ${test.fullName}`);
    }
  }
}
