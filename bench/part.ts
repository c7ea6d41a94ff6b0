/** What the parts of the benchmark share: each prints Markdown, in the form that docs/performance.md has it. */

/** A part that can be run alone, by a word of its title. */
export interface Part {
  readonly title: string
  /** `url` is a superuser's, on a database that has schema.sql. */
  readonly run: (url: string) => void | Promise<void>
}

export const quantile = (values: ReadonlyArray<number>, share: number): number =>
  values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)]!

export const median = (values: ReadonlyArray<number>): number => quantile(values, 0.5)

export const printRow = (...cells: ReadonlyArray<string | number>): void =>
  console.log(`| ${cells.map((cell) => cell.toLocaleString("en")).join(" | ")} |`)

export const printHead = (...cells: ReadonlyArray<string>): void => {
  console.log()
  printRow(...cells)
  printRow(...cells.map(() => "---"))
}
