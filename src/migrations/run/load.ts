/** What a load has learned so far. */
import type { Surroundings } from "../plan.ts"
import { type Place, showPlace, type Skipped } from "../report.ts"
import type { Session } from "./session.ts"
import type { Subject } from "./statement.ts"

/** An object that is absent, or not as it should be, because a statement was skipped for an extension. */
export interface Loss extends Subject {
  readonly extension: string
  readonly place: Place
}

/** Supabase's stand-ins, once they are in place. */
export interface Platform {
  /** Those that the project has not replaced, by qualified name, each with its kind. */
  readonly objects: Map<string, string>
  /** Any later object is the project's. */
  readonly lastOid: number
  /** Of the tables that the project has replaced. */
  readonly displacedColumns: Array<{ readonly table: string; readonly name: string; readonly definition: string }>
}

export class Load implements Surroundings {
  readonly session: Session
  readonly database: string
  readonly user: string
  readonly skipped: Array<Skipped> = []
  readonly warnings: Array<string> = []
  readonly madeRoles: Array<string> = []
  /** The extensions that the project asked for, or takes for granted, and that are not there. */
  readonly missing = new Map<string, "asked" | "assumed">()
  losses: ReadonlyArray<Loss> = []
  /** Whether the SQL speaks of Supabase in another tool's layout. */
  maybeOnSupabase = false
  platform: Platform | undefined
  /** The first statement or command that was to give or change rows, and was not run. */
  skippedRows: Place | undefined
  /** Of the plan that is running. */
  unseen: string | undefined
  /** Whether the open transaction is the tool's, and not one that the file began. */
  wrapped = false
  private readonly unsetNames = new Set<string>()

  constructor(session: Session, database: string, user: string) {
    this.session = session
    this.database = database
    this.user = user
  }

  skip(place: Place, reason: string): void {
    this.skipped.push({ ...place, reason })
  }

  warn(place: Place, message: string): void {
    this.warnings.push(`${showPlace(place)}: ${message}`)
  }

  readonly unset = (name: string, place: Place): string => {
    if (!this.unsetNames.has(name)) {
      this.warn(place, `${name} has no value, so its own name stands in. Give it one in "placeholders"`)
    }
    this.unsetNames.add(name)
    return name
  }
}
