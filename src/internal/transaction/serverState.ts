/**
 * What the server has of a transaction, and the steps that bring it to where a statement needs it.
 *
 * The server has one stack of savepoints and one set of settings, while fibers are in different levels under different
 * settings. So nothing is opened until a statement needs it, and nothing is closed until the next one is sent.
 */
import type { SqlError } from "effect/sql/SqlError"
import type { Answer, Step } from "../driver/flight.ts"
import { type Control, noRenamings, type Renamings } from "./control.ts"
import { aborted, lostWrite } from "./failures.ts"
import type { Level } from "./level.ts"
import type { Settings } from "./settings.ts"
import { type Applied, appliedBy, apply, applyAll, takeBack } from "./settingSteps.ts"

/** A step in front of a statement. */
export interface Opening extends Step {
  readonly onSuccess?: (answer: Answer) => void
  /** The level that fails if this does. */
  readonly level?: Level | undefined
}

interface Savepoint {
  readonly level: Level
  readonly name: string
  /** What rolling back to it restores. */
  readonly applied: ReadonlyArray<Applied>
  readonly renamings: Renamings
  /** The levels outside it that have written since it was made. */
  readonly guests: Set<Level>
}

export class ServerState {
  /** The level in which a statement has failed, so that the server refuses all others. */
  abortedIn: Level | undefined
  renamings = noRenamings
  /** How many savepoints have been rolled back, each with the cursors that were declared in it. */
  rollbacks = 0
  private readonly root: Level
  /** Until it has been sent. */
  private begin: string | undefined
  private readonly savepoints: Array<Savepoint> = []
  /** Inside the transaction's own settings, which stay. */
  private applied: ReadonlyArray<Applied> = []
  /** By the name of each savepoint that a user's statement has made. */
  private usersSavepoints: Map<string, Pick<Savepoint, "applied" | "renamings">> | undefined
  /** Statements that everything here already counts as run. */
  private readonly owed: Array<string> = []
  private adopted = 0
  private made = 0

  constructor(root: Level, begin: string | undefined) {
    this.root = root
    this.begin = begin
  }

  get hasBegun(): boolean {
    return this.begin === undefined
  }

  hasSavepoint(level: Level): boolean {
    return this.savepoints.some((savepoint) => savepoint.level === level)
  }

  /** Takes in a savepoint that was made before we saw the transaction, and so before any of ours. */
  adopt(level: Level, name: string): void {
    this.savepoints.splice(this.adopted++, 0, { level, name, applied: [], renamings: noRenamings, guests: new Set() })
  }

  /** Neither the failure nor the `readOnly` of another fiber's savepoint may reach this level. */
  clearWayFor(level: Level): void {
    const { abortedIn } = this
    if (abortedIn !== undefined) {
      if (abortedIn.contains(level)) return
      abortedIn.failure ??= aborted()
      this.undo(abortedIn)
    }
    // It holds no writes, so it can be made again when it is next needed.
    const readOnly = this.savepoints.findIndex((other) => other.level.readOnly && !other.level.contains(level))
    if (readOnly >= 0) this.owed.push(`RELEASE ${this.remove(readOnly).name}`)
  }

  openingFor(level: Level, settings: Settings): ReadonlyArray<Opening> {
    const { begin, root } = this
    const steps: Array<Opening> = this.owed.map((sql) => ({ sql, level: root, onSuccess: () => this.owed.shift() }))
    if (this.abortedIn !== undefined) return steps
    if (begin !== undefined) {
      steps.push({ sql: begin, level: root, onSuccess: () => (this.begin = undefined) })
      if (root.settings.layers.length > 0) steps.push({ ...applyAll(root.settings), level: root })
    }
    for (const nested of level.path) {
      if (nested !== root && !this.hasSavepoint(nested)) steps.push(...this.savepointFor(nested))
    }
    if (settings !== (this.applied.at(-1)?.layer ?? root.settings)) steps.push(...this.switchTo(settings, level))
    return steps
  }

  /** The savepoints of others that would undo what this level writes now, and that do not know it yet. */
  hostsOf(level: Level): ReadonlyArray<Pick<Savepoint, "guests">> {
    return this.savepoints.filter(
      ({ guests, level: host }) => host.state !== "kept" && !host.contains(level) && !guests.has(level)
    )
  }

  abort(level: Level): void {
    this.abortedIn ??= level.path.findLast((around) => this.hasSavepoint(around)) ?? this.root
  }

  /** After a user's own statement on savepoints has succeeded. */
  follow(control: Control): void {
    const { applied, renamings } = this
    if (control._tag === "Savepoint") (this.usersSavepoints ??= new Map()).set(control.name, { applied, renamings })
    if (control._tag !== "RollbackTo") return
    this.rollbacks++
    const saved = this.usersSavepoints?.get(control.name)
    this.applied = saved?.applied ?? []
    this.renamings = saved?.renamings ?? noRenamings
    this.abortedIn = undefined
  }

  owe(...statements: ReadonlyArray<string>): void {
    this.owed.push(...statements)
  }

  /** Rolls back what is still open inside a level that is ending, and gives the reason why that level cannot be kept. */
  prepareToKeep(level: Level): SqlError | undefined {
    const isUnfinished = (inner: Level): boolean => inner !== level && level.contains(inner) && inner.state !== "kept"
    const unfinished = this.savepoints.find((savepoint) => isUnfinished(savepoint.level))?.level
    if (unfinished !== undefined) {
      unfinished.state = "undone"
      this.undo(unfinished)
    }
    this.clearWayFor(level)
    return level.obstacle ?? (this.abortedIn && aborted())
  }

  /** A savepoint under that of another fiber has to wait for it. */
  releaseKept(): void {
    while (this.savepoints.at(-1)?.level.state === "kept") {
      this.owed.push(`RELEASE ${this.remove(this.savepoints.length - 1).name}`)
    }
  }

  undo(level: Level): void {
    const index = this.savepoints.findIndex((savepoint) => savepoint.level === level)
    if (index < 0) return
    const { applied, guests, name, renamings } = this.remove(index)
    this.owed.push(`ROLLBACK TO ${name}`, `RELEASE ${name}`)
    this.rollbacks++
    this.applied = applied
    this.renamings = renamings
    if (this.abortedIn !== undefined && !level.contains(this.abortedIn)) this.abortedIn.failure ??= aborted()
    this.abortedIn = undefined
    for (const guest of guests) guest.lose(lostWrite)
    this.releaseKept()
  }

  /** With all that were made after it. */
  private remove(index: number): Savepoint {
    this.adopted = Math.min(this.adopted, index)
    return this.savepoints.splice(index)[0]!
  }

  private savepointFor(level: Level): ReadonlyArray<Opening> {
    const name = `simpycity_${++this.made}`
    const onSuccess = (): void =>
      void this.savepoints.push({ level, name, applied: this.applied, renamings: this.renamings, guests: new Set() })
    const savepoint: Opening = { sql: `SAVEPOINT ${name}`, level, onSuccess }
    // The server itself restores this when the savepoint ends.
    const access: Opening = { sql: `SET TRANSACTION READ ${level.readOnly ? "ONLY" : "WRITE"}`, level }
    return level.readOnly === undefined ? [savepoint] : [savepoint, access]
  }

  private switchTo(settings: Settings, level: Level): ReadonlyArray<Opening> {
    const { applied, root } = this
    const wanted = settings.layers.filter((layer, i) => layer !== root.settings.layers[i])
    let same = 0
    while (same < applied.length && applied[same]!.layer === wanted[same]) same++
    const leaving = applied.slice(same).toReversed()
    return [
      ...leaving.map((left) => ({ ...takeBack(left), onSuccess: () => (this.applied = this.applied.slice(0, -1)) })),
      ...wanted.slice(same).map((layer) => ({
        ...apply(layer),
        level: layer.ofTransaction ? level.path.find((around) => around.settings === layer) : undefined,
        onSuccess: (answer: Answer) => (this.applied = [...this.applied, appliedBy(layer, answer)])
      }))
    ]
  }
}
