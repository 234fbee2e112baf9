// What the pages read of the answers about vital signs. openapi.yaml has them whole.

type Verdict = "safe" | "unsafe" | "partly_checked" | "unchecked";
/** The least and the greatest. A number that JSON cannot hold exactly is a string. */
type Band = [number | string, number | string];

interface Policy { name: string; version: number; text: string; priority: Priority; english: string | null; error: string | null }
interface StaffPolicy extends Policy { patients: string[] | null; changed_at: string; changed_by: string }
interface JudgedPolicy extends Policy { verdict: Verdict; violations: number }

interface Remark { line: number | null; column: number | null; message: string; hint: string | null }
interface Place { name: string; invariant: string; accepting: boolean }
interface Arrow { from: number; to: number; labels: string[] }
interface Drawing { initial: number; nodes: Place[]; arrows: Arrow[] }
interface PolicyCheck { errors: Remark[]; warnings: Remark[]; english: string | null; drawing: Drawing | null }

interface Patient {
  id: number;
  name: string;
  collecting: boolean;
  monitoring: boolean;
  readings: number;
  last_reading_at: string | null;
  last_violation_at: string | null;
}

interface Signal { signal: string; called: string; unit: string; bands: { normal?: Band | null; diastolic?: Band | null } }
interface CurrentSignal extends Signal { latest: { time: string; value: string; level: string | null } | null }
interface Finding { policy: string; time: string; explanation: string; since?: string; signal?: string | null }
interface WholePatient extends Patient { signals: CurrentSignal[]; policies: Policy[]; violations: Finding[] }
interface Receipt { stored: number; repeated: number; missing: number; rejected: { cause: string }[] }

interface ReportSummary {
  id: number;
  patient: string;
  from: string;
  to: string;
  made_at: string;
  made_by: string;
  verdict: Verdict;
  violations: number;
  readings: number;
  unread: number;
}

interface Point { time: string; value: Band | null; diastolic: Band | null; levels: string[] }
interface Series extends Signal { count: number; points: Point[] }
interface WholeReport extends ReportSummary { policies: JudgedPolicy[]; findings: Finding[]; series: Series[] }
