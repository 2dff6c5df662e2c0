//! Any valid SAM, BAM or CRAM gives the records that it holds.
