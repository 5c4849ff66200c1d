/** What to use in place of the flags of GNU parallel and xargs that `exec` lacks. */
const COUNTERPARTS: [flags: string, advice: string][] = [
  ['--halt --halt-on-error', 'To stop at the first failure, use --fail-fast'],
  ['--header', "Use --format csv, which takes the columns' names from the first line"],
  ['--colsep --col-sep -C --csv', 'Use --format csv, with --delimiter, and with --no-header for {1} and {2}'],
  [
    '--joblog --resume --resume-failed --retry-failed',
    'Use --journal FILE, and run the same command again to resume',
  ],
  ['--bar --eta', 'Progress and an ETA are always shown'],
  ['--results --result --res --files', "Use --json, which gives each item with its command's output"],
  ['--tagstring --tag-string --ctag', 'Use --tag'],
  ['--lb --linebuffer --line-buffered --ungroup -u', 'Use --line-buffer'],
  ['--group --keeporder', 'Output is whole and in input order by default'],
  ['-N -L --max-lines --max-replace-args', 'Use -n'],
  ['-m', 'Use -X'],
  ['--max-procs', 'Use -j'],
  ['--arg-file', 'Use --input'],
  ['--pipepart --pipe-part --spreadstdin', 'Use --pipe, with --input FILE or standard input'],
  ['--block-size --blocksize', 'Use --block'],
  ['--dryrun -t --verbose', 'To see the commands, use --dry-run'],
  ['-q --quote', 'Leave it out: without --shell, no shell reads the arguments'],
  ['-r --no-run-if-empty', 'Leave it out: blank lines are skipped, and no items run no command'],
  ['--will-cite --no-notice', 'Leave it out'],
  ['--env', 'Leave it out: commands get the whole environment'],
  ['-d', 'Use -0 for items that end at NULs, or tr to turn another separator into line ends'],
  ['--skip-first-line', 'Use --skip 1'],
  ['--link --xapply', 'Put the lists side by side with paste, and read them with --format tsv --no-header'],
  ['--workdir --wd', "Use --shell, as in 'cd {//} && make'"],
  ['--nice', 'Put nice before the command'],
  ['--shuf', 'Pipe the items through shuf'],
  ['--plus --rpl', `Use --shell, as in 'f={}; echo "\${f%.txt}"'`],
  ['--load --memfree --memsuspend', 'There is no counterpart; limit the commands at once with -j'],
  ['-S --sshlogin --sshloginfile --slf --onall --nonall', 'There is no counterpart; run ssh as the command'],
];

/** Improves on the argument parser's message, whose nearest spelling may be the opposite of what is meant. */
export function explainUsageError(message: string, argv: readonly string[]): string {
  if (message.includes("missing required argument 'command'")) {
    return 'The command is missing. Put it after --. To run each line as a command, write: -- sh -c {}';
  }
  const flag = /unknown option '(--[^'=]+|-[^-])/.exec(message)?.[1];
  if (flag === undefined) return message;
  const advice = COUNTERPARTS.find(([flags]) => flags.split(' ').includes(flag))?.[1];
  const explained = advice ? `exec has no ${flag}. ${advice}` : message.trimEnd();
  return argv.includes('--')
    ? explained
    : `${explained}\n(If ${flag} is for the command, put -- before the command.)`;
}
